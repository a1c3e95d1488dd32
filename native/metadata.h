// Envoy shows a dynamic module its metadata key by key, and no nested value at all. So the module gets an outline,
// in which each value is a path to ask for once a rule reads it.
#pragma once

#include "guest.h"

/** Such a path starts with this. */
#define DEFERRED_VALUE TEXT("metadata_value\0")

/** A Metadata message with every namespace and key. */
uint32_t metadata_outline(Instance* instance, EnvoyFilter* envoy, MetadataSource source, Result result);
/** A Value message, for the rest of such a path. */
uint32_t metadata_value(Instance* instance, EnvoyFilter* envoy, Text path, Result result);
