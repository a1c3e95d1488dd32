// Renders templates with Go's own text/template, as the oracle for ours. It reads
// {"claims": …, "templates": […]} and writes a list of texts, with null for each that fails.
package main

import (
	"encoding/json"
	"os"
	"strings"
	"text/template"
)

var functions = template.FuncMap{
	"hasKey": func(object map[string]any, key string) bool {
		_, found := object[key]
		return found
	},
	"json": func(prefix string, value any) (string, error) {
		text, err := json.MarshalIndent(value, prefix, "\t")
		return string(text), err
	},
}

func render(source string, data any) *string {
	var out strings.Builder
	parsed, err := template.New("").Funcs(functions).Parse(source)
	if err != nil || parsed.Execute(&out, data) != nil {
		return nil
	}
	text := out.String()
	return &text
}

func main() {
	var input struct {
		Claims    map[string]any
		Templates []string
	}
	if err := json.NewDecoder(os.Stdin).Decode(&input); err != nil {
		panic(err)
	}
	data := map[string]any{"token": struct{ Claims map[string]any }{input.Claims}}
	results := []*string{}
	for _, source := range input.Templates {
		results = append(results, render(source, data))
	}
	json.NewEncoder(os.Stdout).Encode(results)
}
