# Build from the top of the repository:
#   docker build -f envoy/Dockerfile --build-arg POLICY=examples/quickstart/policy.yaml .
FROM node:20-slim AS build
ARG POLICY=examples/quickstart/policy.yaml
# Such as http://app:8080. Without one, Envoy itself answers an allowed request.
ARG UPSTREAM=
WORKDIR /celgate
COPY . .
RUN npm run build
RUN node build/dist/celgate.js render envoy "$POLICY" --module /etc/envoy/celgate.wasm \
      ${UPSTREAM:+--upstream "$UPSTREAM"} > build/envoy.yaml
# A policy with `mcp` takes the other build.
RUN if node build/dist/celgate.js render envoy "$POLICY" | grep -q celgate-mcp.wasm; then \
      cp build/celgate-mcp.wasm build/celgate.wasm; fi

FROM envoyproxy/envoy:v1.40-latest
COPY --from=build --chmod=644 /celgate/build/celgate.wasm /celgate/build/envoy.yaml /etc/envoy/
EXPOSE 10000
