// An upstream that says which role it reads in a body, as Go's standard library does.
package main

import (
	"encoding/json"
	"fmt"
	"log"
	"net"
	"net/http"
)

type profile struct {
	Role  *string
	Owner struct {
		Task *string `json:"task"`
	} `json:"owner"`
}

func read(w http.ResponseWriter, r *http.Request) {
	var got profile
	if r.URL.Path == "/form" {
		if r.ParseForm() == nil && r.Form.Has("role") {
			role := r.Form.Get("role")
			got.Role = &role
		}
	} else if json.NewDecoder(r.Body).Decode(&got) != nil {
		w.WriteHeader(http.StatusUnprocessableEntity)
	}
	json.NewEncoder(w).Encode([]any{got.Role, got.Owner.Task, r.Header.Get("x-seen")})
}

func main() {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("http://%s\n", listener.Addr())
	log.Fatal(http.Serve(listener, http.HandlerFunc(read)))
}
