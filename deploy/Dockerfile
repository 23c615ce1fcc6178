FROM python:3.12-slim
COPY . /source
RUN pip install --no-cache-dir /source \
    && useradd --system --create-home myolife \
    && install -d -o myolife /data
USER myolife
VOLUME /data
EXPOSE 8750
ENTRYPOINT ["myolife"]
