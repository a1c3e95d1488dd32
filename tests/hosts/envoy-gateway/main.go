// Envoy Gateway's own translators, as a program for the tests. It is built inside that module.
// It reads manifests from a file, and prints the xDS resources as JSON.
package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"

	api "github.com/envoyproxy/gateway/api/v1alpha1"
	"github.com/envoyproxy/gateway/internal/gatewayapi"
	"github.com/envoyproxy/gateway/internal/gatewayapi/resource"
	"github.com/envoyproxy/gateway/internal/logging"
	"github.com/envoyproxy/gateway/internal/wasm"
	"github.com/envoyproxy/gateway/internal/xds/translator"
	"google.golang.org/protobuf/encoding/protojson"
	gateway "sigs.k8s.io/gateway-api/apis/v1"
)

// Envoy then fetches the module from where it is, and checks its digest.
type noCache struct{}

func (noCache) Start(context.Context) {}

func (noCache) Get(url string, options *wasm.GetOptions) (string, string, error) {
	return url, options.Checksum, nil
}

func must[T any](value T, err error) T {
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	return value
}

func main() {
	resources := must(resource.LoadResourcesFromYAMLBytes(must(os.ReadFile(os.Args[1])), true, nil))
	logger := logging.DefaultLogger(io.Discard, api.LogLevelError)
	translated, _ := (&gatewayapi.Translator{
		GatewayControllerName:   string(resources.GatewayClass.Spec.ControllerName),
		GatewayClassName:        gateway.ObjectName(resources.GatewayClass.Name),
		EnvoyPatchPolicyEnabled: true,
		BackendEnabled:          true,
		WasmCache:               noCache{},
		Logger:                  logger,
	}).Translate(context.Background(), resources)
	byType := map[string][]json.RawMessage{}
	for _, ir := range translated.XdsIR {
		ir.GlobalResources = nil
		for kind, all := range must((&translator.Translator{Logger: logger}).Translate(context.Background(), ir)).XdsResources {
			for _, one := range all {
				byType[kind] = append(byType[kind], must(protojson.Marshal(one)))
			}
		}
	}
	os.Stdout.Write(must(json.Marshal(byType)))
}
