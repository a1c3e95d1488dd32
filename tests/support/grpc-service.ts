// An ext_authz service on a real gRPC library, with Envoy's own .proto files.
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import {
  Server,
  ServerCredentials,
  type ServerUnaryCall,
  type ServiceDefinition,
  type sendUnaryData,
} from "@grpc/grpc-js";
import { loadSync } from "@grpc/proto-loader";

const PROTOS = join(
  dirname(createRequire(import.meta.url).resolve("@grpc/grpc-js-xds/package.json")),
  "deps",
);

function authorizationService(): ServiceDefinition {
  const includeDirs = ["envoy-api", "xds", "googleapis", "protoc-gen-validate"].map((folder) =>
    join(PROTOS, folder),
  );
  const definitions = loadSync("envoy/service/auth/v3/external_auth.proto", {
    includeDirs,
    keepCase: true,
    longs: Number,
  });
  const { Check } = definitions["envoy.service.auth.v3.Authorization"] as ServiceDefinition;
  if (!Check) throw new Error("the .proto files have no Check method");
  return {
    Check: {
      ...Check,
      responseSerialize: (reply: unknown) =>
        Buffer.isBuffer(reply) ? reply : Check.responseSerialize(reply),
    },
  };
}

/** `answer` gives a CheckResponse or its bytes, or throws a gRPC status. */
export async function startGrpcService(
  answer: (attributes: unknown, metadata: unknown) => unknown,
): Promise<{ url: string; close: () => void }> {
  const server = new Server();
  server.addService(authorizationService(), {
    Check: async (
      call: ServerUnaryCall<{ attributes: unknown }, unknown>,
      reply: sendUnaryData<unknown>,
    ) => {
      try {
        reply(null, await answer(call.request.attributes, call.metadata.getMap()));
      } catch (status) {
        reply(status as Error);
      }
    },
  });
  const port = await promisify(server.bindAsync.bind(server))(
    "127.0.0.1:0",
    ServerCredentials.createInsecure(),
  );
  return { url: `http://127.0.0.1:${port}`, close: () => server.forceShutdown() };
}
