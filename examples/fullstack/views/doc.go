// Package views has the pages. templ generates their Go code.
package views
