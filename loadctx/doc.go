// Package loadctx loads plugins into a Go program, and unloads them again. A plugin is
// written in JavaScript, in TypeScript or in Go.
//
// A [Context] is one isolated instance of a set of modules, with its own globals,
// timers and connections. Every call in progress and every [Value] that the host
// keeps holds it. Unloading lets those finish, releases the rest, and then shows
// that the memory is really gone. A context embeds an [unload.Lifetime], so see
// that package for states, deadlines and "what keeps this alive?".
//
//	host := loadctx.NewHost(loadctx.HostOptions{})
//	defer host.Close()
//	c, err := host.New("greeter", loadctx.Options{})
//	m, err := c.Load(ctx, loadctx.File("plugins/greeter.ts"))
//	text, err := loadctx.Call[string](ctx, m, "greet", "Ada")
//	c.Unload()
//
// [Host.LoadGo] takes the place of New and Load for a plugin in Go, which runs as a process.
// [Host.Watch] does all that for a directory of plugins, whenever one is saved.
//
// # Values
//
// Arguments and results are copied as JSON, by the rules of encoding/json and
// JSON.stringify, so no copy keeps a context alive. A Map becomes an object, and
// a Set a list. For bytes, see [Binary]. An integer that a Number would change is a BigInt in a script,
// and it is an error if a Go value of type any would round it. Two things are not copied when they are
// an argument or a result themselves: a [*Value] stands for a value of the script,
// and a Go function becomes a function that the script can call.
//
// Such a host function returns a value, an error or both; an error is thrown, and a panic is
// reported and thrown. If its first parameter is a [context.Context], it runs on its own
// goroutine and the script gets a promise. That context has the values of the call or request
// from which the running code descends, until that has returned. Otherwise the script waits for the function, which may then call back
// only through the values that it was passed; any other call of that script fails at once.
//
// # A context is not a security boundary
//
// A script has no files, network, environment or output unless [Options] gives
// them. That only guards against accidents: a plugin shares the host's
// memory and processors, and can exhaust them. Do not load code that you distrust.
//
// Everything here is safe for concurrent use.
package loadctx
