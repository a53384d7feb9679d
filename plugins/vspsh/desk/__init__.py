"""The bidding desk: web pages and chores. It knows Airflow only through its REST API, and never imports it."""
