FROM python:3.12-slim

WORKDIR /src
COPY requirements.lock .
RUN pip install --no-cache-dir --require-hashes --requirement requirements.lock
COPY . .
RUN pip install --no-cache-dir --no-deps . && useradd --create-home --uid 10001 forewarn

USER forewarn
WORKDIR /home/forewarn
ENV NUMBA_CACHE_DIR=/home/forewarn/.cache/numba PYTHONUNBUFFERED=1
RUN python -m forewarn_cli.warm_up
EXPOSE 8000
CMD ["forewarn", "web", "--host", "0.0.0.0", "--port", "8000"]
