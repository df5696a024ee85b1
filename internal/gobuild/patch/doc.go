// Package patch makes a Go executable without the linker. It copies an executable that the linker has
// written, the base, and appends the packages that have been compiled since. The copy starts as an
// ordinary process. Only linux/amd64 is supported.
//
// [NewBase] studies the base once:
//
//   - program.go reads the object files, and resolves their references as the linker does.
//   - locate.go finds each symbol's address, by reading what the linker wrote wherever it is referred to.
//   - reach.go repeats the linker's search for live code, to learn why each method was kept or left out.
//
// [Base.Patch] always starts from the base, never from an earlier patch:
//
//   - change.go decides what happens to each symbol of a compiled package. No code is compared: all of its
//     functions are replaced, so it does not matter how an edit has renumbered closures and temporaries.
//     Variables are overwritten where they are. Types keep their address and their layout: see methods.go.
//   - reach.go goes on from there, and finds what the base lacks: functions, types, variables and methods.
//   - initorder.go lists the packages to initialise, as the linker would.
//   - layout.go gives those addresses after the end of the base, and relocate.go fills in their references.
//   - functions.go and module.go describe them to the runtime as a second module, as for a plugin.
//   - write.go writes the copy, with a jump at the entry of each old function.
//
// Whatever is not known to be safe is an error, and the caller then runs the linker.
package patch
