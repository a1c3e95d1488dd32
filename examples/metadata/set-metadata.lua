-- Stands in for a protocol decoder. It copies from headers so that curl can drive it; a real one
-- would not take a client's word.
function envoy_on_request(handle)
  local metadata = handle:streamInfo():dynamicMetadata()
  local id = handle:headers():get("x-id")
  if id then
    metadata:set("celgate", "x-id", id)
  end
  local versions = {}
  for version in string.gmatch(handle:headers():get("x-versions") or "", "[^, ]+") do
    table.insert(versions, version)
  end
  if #versions > 0 then
    metadata:set("private-protocol-decoder", "version", versions)
  end
end
