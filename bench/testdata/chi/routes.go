package main

import "github.com/go-chi/chi/v5"

func mount(chi.Router) {}
