// Envoy defines a dynamic module's metrics only while it is configured, but with labels. The module puts its labels
// into the names, as in `celgate.requests_total.outcome.denied.rule.admin`, so they are taken out again here.
#pragma once

#include "model.h"

bool metrics_define(Plugin* plugin);
void metrics_forget(Instance* instance);
