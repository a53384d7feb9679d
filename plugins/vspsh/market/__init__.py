"""PJM's rules: the calendar, offers and their check, clearing, dispatch and payment. It is all pure."""
