# The metadata comes from a filter ahead of celgate: here, set-metadata.lua.
default: deny
rules:
  - name: info
    expr: |
      headers[":path"].startsWith("/info") &&
      headers[":method"] in ["GET", "HEAD"] &&
      ("x-id" in metadata ? metadata["x-id"] == "123456" : false) &&
      metadata["private-protocol-decoder"]["version"].exists_one(x, x in ["V1", "V2"])
    action: allow
