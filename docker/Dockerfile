# The official Airflow image, with vspsh and its two DAGs. It has not been built: see docs/airflow.md.
# From the top of the checkout: docker build --file docker/Dockerfile --tag vspsh .
FROM apache/airflow:3.3.2-python3.11

COPY --chown=airflow:root . /tmp/vspsh
# The constraints pin Airflow to this image's version, so pip leaves it in place.
RUN pip install --no-cache-dir --constraint /tmp/vspsh/constraints.txt /tmp/vspsh
COPY --chown=airflow:root dags /opt/airflow/dags

ENV VSPSH_HOME=/opt/airflow/vspsh \
    VSPSH_PLANTS=/opt/airflow/plants \
    AIRFLOW__CORE__DEFAULT_TIMEZONE=America/New_York \
    AIRFLOW__CORE__LOAD_EXAMPLES=False
