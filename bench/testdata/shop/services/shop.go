// Package services holds the rules of the shop.
package services

import (
	"errors"
	"fmt"

	"shop/store"
)

const pageSize = 20

// ErrInvalid is wrapped by every error that the caller's input has caused.
var ErrInvalid = errors.New("invalid")

// A Shop applies the rules to a store.
type Shop struct {
	store *store.Store
}

// New returns a shop that keeps its records in s.
func New(s *store.Store) *Shop { return &Shop{store: s} }

// Notices returns the messages for the front page.
func (s *Shop) Notices() []string {
	return append(s.store.Notices(), "Shipping is free from "+Price(freeShippingFrom))
}

// A List is one page of records.
type List[T any] struct {
	Items []T   `json:"items"`
	Total int64 `json:"total"`
	Page  int   `json:"page"`
	Size  int   `json:"size"`
}

func pageAt(number int) store.Page {
	return store.Page{Number: max(number, 1), Size: pageSize}
}

func listOf[T any](items []T, total int64, page store.Page) List[T] {
	return List[T]{Items: items, Total: total, Page: page.Number, Size: page.Size}
}

func invalid(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrInvalid, fmt.Sprintf(format, args...))
}
