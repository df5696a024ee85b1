// Package compile compiles JavaScript and TypeScript one file at a time: a [Script] for the
// script engine, and a [Node] for Node.js. Package compiler exposes Script as public API.
package compile
