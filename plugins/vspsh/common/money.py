"""Money in words."""


def usd(amount: float, decimals: int = 0) -> str:
    """Write an amount as in -$1,234."""
    return f"{'-' if round(amount, decimals) < 0 else ''}${abs(amount):,.{decimals}f}"
