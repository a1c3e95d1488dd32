// A request, and what its filters are to find, as people write them.

import { z } from "zod";
import { MAX_BODY_BYTES } from "../../assembly/format/limits.js";
import { HEADER_NAME, httpStatus } from "../model/fields.js";
import { addressOf, propertyBytes, URL_PARTS } from "./request.js";

const text = z.union([z.string(), z.number(), z.boolean()]).transform(String);
const data = z.record(z.string(), z.json());
const headerName = z.string().regex(HEADER_NAME, "is not a header's name");
const headerText = text.pipe(z.string().regex(/^[^\r\n\0]*$/, "cannot hold a line break"));

const attributes = z.record(z.string(), z.json()).superRefine((given, context) => {
  for (const [name, value] of Object.entries(given)) {
    const bytes = propertyBytes(name, value);
    if (typeof bytes === "string")
      context.addIssue({ code: "custom", path: [name], message: bytes });
  }
});

export const requestSchema = z
  .strictObject({
    url: z
      .string()
      .regex(URL_PARTS, "must start with http:// or https:// and a host, or with a slash"),
    method: z.string().regex(HEADER_NAME, "is not a method").optional(),
    headers: z.record(headerName, z.union([headerText, z.array(headerText)])).optional(),
    body: z.string().max(MAX_BODY_BYTES).optional(),
    json: z.json().optional(),
    source: z
      .string()
      .refine(addressOf, "must be an IP address, with a port or without")
      .optional(),
    tls: z
      .strictObject({
        version: z.string(),
        serverName: z.string(),
        subject: z.string(),
        uriSAN: z.string(),
        dnsSAN: z.string(),
      })
      .partial()
      .optional(),
    metadata: z.record(z.string(), data).optional(),
    time: z.iso
      .datetime({ offset: true, error: "must be a time such as 2027-01-31T09:00:00Z" })
      .optional(),
    attributes: attributes.optional(),
  })
  .refine(({ body, json }) => body === undefined || json === undefined, {
    path: ["json"],
    message: "cannot be used with `body`",
  });

export const standInsSchema = z.record(
  z.string(),
  z
    .strictObject({
      claims: data,
      key: z.string(),
      user: z.string().regex(/^[^:]+$/, "must be a user's name, which has no colon"),
      status: httpStatus,
      headers: z.record(headerName, headerText),
      body: z.string(),
      metadata: data,
      unavailable: z.boolean(),
    })
    .partial(),
);
