# The image of `celgate serve` and of `celgate controller`. Build from the top of the repository:
#   docker build -f envoy/service.Dockerfile .
FROM node:22-slim AS build
WORKDIR /celgate
COPY . .
RUN npm run build

FROM node:22-slim
WORKDIR /celgate
COPY --from=build /celgate/package.json ./
COPY --from=build /celgate/schema schema
COPY --from=build /celgate/build build
USER 1000
EXPOSE 10001 10002
ENTRYPOINT ["node", "build/dist/celgate.js"]
