// Package unload gives any resource a lifetime that can be ended safely and
// shown to be over.
//
// Whoever uses the resource holds a [Token]. [Lifetime.Unload] then goes through
// two phases. In the first, nothing new enters and the resource is told, while
// work in flight goes on. In the second, after the last token, it is released.
// Afterwards the package watches until the resource is really gone:
//
//	loading → active → unloading → unloaded → collected
//	   └→ failed                       └→ leaked → collected
//
// Unloading is cooperative: nothing is cut short unless the caller sets a deadline with
// [Lifetime.UnloadWithin]. While an unload waits, [Lifetime.Holders] says what it is waiting for.
//
// A [Handle] is a token that is also revoked when it is dropped, and a [Lease]
// is one that is revoked when it expires. [Lifetime.DependOn] lets one lifetime
// hold another.
//
// Everything here is safe for concurrent use.
package unload
