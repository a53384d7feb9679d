"""The paper's studies, for either strategy. They solve one day many ways, and publish nothing."""
