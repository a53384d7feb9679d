"""Scratch databases on the PostgreSQL server that the environment names."""

import os
import uuid
from contextlib import contextmanager

import sqlalchemy as sa

POSTGRESQL_URL = os.environ.get("VSPSH_TEST_POSTGRESQL_URL")


@contextmanager
def as_admin():
    url = sa.make_url(POSTGRESQL_URL).set(drivername="postgresql+psycopg")
    with sa.create_engine(url, isolation_level="AUTOCOMMIT", poolclass=sa.NullPool).connect() as connection:
        yield connection


@contextmanager
def new_postgresql(password=None, template="template1"):
    """With a password, the database gets an owner of its own."""
    name = f"vspsh_test_{uuid.uuid4().hex}"
    url = sa.make_url(POSTGRESQL_URL).set(database=name)
    with as_admin() as admin:
        if password:
            admin.exec_driver_sql(f"CREATE ROLE {name} LOGIN PASSWORD '{password}'")
            url = url.set(username=name, password=password)
        admin.exec_driver_sql(f"CREATE DATABASE {name} TEMPLATE {template}" + (f" OWNER {name}" if password else ""))
    try:
        yield url
    finally:
        with as_admin() as admin:
            admin.exec_driver_sql(f"DROP DATABASE {name} WITH (FORCE)")
            admin.exec_driver_sql(f"DROP ROLE IF EXISTS {name}")
