// Package environment tells a script where it runs: process.env and navigator.
//
// The process object has only env and getBuiltinModule, because packages take its other properties as a sign that
// they run on Node.js.
package environment

import (
	"maps"
	"runtime"
	"slices"
	"strings"

	"github.com/grafana/sobek"

	"github.com/watchd-dev/watchd/internal/js/webapi"
	"github.com/watchd-dev/watchd/internal/js/webapi/asynchooks"
)

// API describes the package to a realm.
func API() webapi.API {
	return webapi.API{Name: "environment", Globals: []string{"process", "navigator"}, Host: host}
}

func host(realm *webapi.Realm) webapi.Members {
	rt := realm.Runtime
	env, process, navigator := rt.NewObject(), rt.NewObject(), rt.NewObject()
	for _, name := range slices.Sorted(maps.Keys(realm.Options.Env)) {
		_ = env.Set(name, realm.Options.Env[name])
	}
	_ = process.Set("env", env)
	webapi.Define(process, "getBuiltinModule", rt.ToValue(func(call sobek.FunctionCall) sobek.Value {
		if strings.TrimPrefix(call.Argument(0).String(), "node:") == "async_hooks" {
			return realm.Load(asynchooks.Name)
		}
		return sobek.Undefined()
	}))
	_ = navigator.Set("userAgent", webapi.UserAgent)
	_ = navigator.Set("hardwareConcurrency", runtime.NumCPU())
	return webapi.Members{"process": process, "navigator": navigator}
}
