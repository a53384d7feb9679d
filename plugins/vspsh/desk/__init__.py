"""The bidding desk: web pages and actions. It knows Airflow only through its REST API, and never imports it."""
