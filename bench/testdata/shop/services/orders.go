package services

import (
	"context"
	"slices"
	"strings"

	"shop/store"
)

var nextStatuses = map[store.Status][]store.Status{
	store.Placed: {store.Paid, store.Cancelled},
	store.Paid:   {store.Shipped, store.Cancelled},
}

// Register adds a customer.
func (s *Shop) Register(ctx context.Context, name, email string) (store.Customer, error) {
	c := store.Customer{Name: strings.TrimSpace(name), Email: strings.ToLower(email)}
	if c.Name == "" {
		return c, invalid("a customer needs a name")
	}
	err := s.store.CreateCustomer(ctx, &c)
	return c, err
}

// Customer returns a customer with their orders.
func (s *Shop) Customer(ctx context.Context, id uint) (store.Customer, error) {
	return s.store.Customer(ctx, id)
}

// Order returns one order.
func (s *Shop) Order(ctx context.Context, id uint) (store.Order, error) {
	return s.store.Order(ctx, id)
}

// Place orders the items at today's prices.
func (s *Shop) Place(ctx context.Context, customer uint, items []Item, coupon string) (store.Order, error) {
	if _, err := s.store.Customer(ctx, customer); err != nil {
		return store.Order{}, err
	}
	quote, err := s.Quote(ctx, items, coupon)
	if err != nil {
		return store.Order{}, err
	}
	order := store.Order{CustomerID: customer, Status: store.Placed, Cents: quote.Total}
	for i, item := range items {
		order.Lines = append(order.Lines, store.OrderLine{ProductID: item.ProductID, Quantity: item.Quantity, Cents: quote.prices[i]})
	}
	err = s.store.CreateOrder(ctx, &order)
	return order, err
}

// Advance gives an order a status that may follow its present one.
func (s *Shop) Advance(ctx context.Context, id uint, to store.Status) (store.Order, error) {
	order, err := s.store.Order(ctx, id)
	if err != nil {
		return order, err
	}
	if !slices.Contains(nextStatuses[order.Status], to) {
		return order, invalid("an order that is %s cannot become %s", order.Status, to)
	}
	order.Status = to
	return order, s.store.SetStatus(ctx, id, to)
}
