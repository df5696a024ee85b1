package language

import (
	"github.com/grafana/sobek"

	"github.com/watchd-dev/watchd/internal/js/webapi"
)

// replaceLocaleMethods makes each method that depends on a locale report that gap.
func replaceLocaleMethods(realm *webapi.Realm) {
	formatAsEnglish(realm, "Number", "toLocaleString", "formatNumber")
	formatAsEnglish(realm, "BigInt", "toLocaleString", "formatBigInt")
	formatAsEnglish(realm, "Date", "toLocaleString", "formatDateTime")
	formatAsEnglish(realm, "Date", "toLocaleDateString", "formatDate")
	formatAsEnglish(realm, "Date", "toLocaleTimeString", "formatTime")
	warnOnLocale(realm, "toLocaleLowerCase", 0)
	warnOnLocale(realm, "toLocaleUpperCase", 0)
	warnOnLocale(realm, "localeCompare", 1)
}

// formatAsEnglish replaces a method with a format from locale.ts. Every call is a gap, because
// even the default locale is the machine's in Node.
func formatAsEnglish(realm *webapi.Realm, class, method, format string) {
	webapi.Define(prototypeOf(realm.Runtime, class), method, realm.Runtime.ToValue(func(call sobek.FunctionCall) sobek.Value {
		lacksLocales(realm, class, method)
		return callScript(realm, format, call.This)
	}))
}

// warnOnLocale wraps a method of strings whose argument at the given index is a locale.
func warnOnLocale(realm *webapi.Realm, method string, index int) {
	prototype := prototypeOf(realm.Runtime, "String")
	original, _ := sobek.AssertFunction(prototype.Get(method))
	webapi.Define(prototype, method, realm.Runtime.ToValue(func(call sobek.FunctionCall) sobek.Value {
		if len(call.Arguments) > index {
			lacksLocales(realm, "String", method)
		}
		result, err := original(call.This, call.Arguments...)
		if err != nil {
			panic(err)
		}
		return result
	}))
}

func lacksLocales(realm *webapi.Realm, class, method string) {
	realm.Lacks(method, class+".prototype."+method+" ignores locales and options in the script engine, so its result can differ from Node's")
}
