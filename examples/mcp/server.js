// An MCP server that checks nothing itself. It speaks the revisions of 2025 and 2026.
import { createServer } from "node:http";
import { toNodeHandler } from "@modelcontextprotocol/node";
import { createMcpHandler, McpServer } from "@modelcontextprotocol/server";
import { z } from "zod";

/**
 * Adds the shop's tools to a server of the official SDK, in either of its versions.
 * @template {Pick<McpServer, "registerTool">} Server
 * @param {Server} server
 * @returns {Server}
 */
export function withTools(server) {
  /** @type {(name: string, fields: z.ZodRawShape, answer: (given: never) => string) => void} */
  const add = (name, fields, answer) =>
    void server.registerTool(name, { inputSchema: z.object(fields) }, (given) => ({
      content: [{ type: "text", text: answer(given) }],
    }));
  add("find_order", { id: z.number() }, ({ id }) => `order ${id} was delivered`);
  add("refund", { amount: z.number() }, ({ amount }) => `refunded ${amount}`);
  add("delete_customer", { name: z.string() }, ({ name }) => `deleted ${name}`);
  return server;
}

/** @returns {import("node:http").Server} */
export function shopServer() {
  const make = () => withTools(new McpServer({ name: "shop", version: "1.0.0" }));
  return createServer(toNodeHandler(createMcpHandler(make)));
}
