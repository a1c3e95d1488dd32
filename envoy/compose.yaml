# docker compose -f envoy/compose.yaml up --build
services:
  envoy:
    build:
      context: ..
      dockerfile: envoy/Dockerfile
    ports:
      - "127.0.0.1:10000:10000"
