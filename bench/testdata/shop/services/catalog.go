package services

import (
	"context"
	"fmt"
	"strings"

	"shop/store"
)

var lowStock = 5

// An Offer is a product as a visitor sees it.
type Offer struct {
	ID           uint   `json:"id"`
	Name         string `json:"name"`
	Price        string `json:"price"`
	Availability string `json:"availability"`
}

func offerOf(p store.Product) Offer {
	return Offer{
		ID:           p.ID,
		Name:         p.Name,
		Price:        Price(p.Cents),
		Availability: availability(p.Stock),
	}
}

func availability(stock int) string {
	switch {
	case stock == 0:
		return "sold out"
	case stock < lowStock:
		return fmt.Sprintf("only %d left", stock)
	}
	return "in stock"
}

// Offers returns a page of the products that match.
func (s *Shop) Offers(ctx context.Context, category, search string, number int) (List[Offer], error) {
	page := pageAt(number)
	filter := store.ProductFilter{Category: category, Search: strings.TrimSpace(search)}
	products, total, err := s.store.Products(ctx, filter, page)
	if err != nil {
		return List[Offer]{}, err
	}
	offers := make([]Offer, 0, len(products))
	for _, p := range products {
		offers = append(offers, offerOf(p))
	}
	return listOf(offers, total, page), nil
}

// Offer returns one product.
func (s *Shop) Offer(ctx context.Context, id uint) (Offer, error) {
	p, err := s.store.Product(ctx, id)
	if err != nil {
		return Offer{}, err
	}
	return offerOf(p), nil
}

// Draft returns the values with which the form for a new product starts.
func (s *Shop) Draft() store.Product { return store.Product{Category: "kitchen", Stock: 1} }

// AddProduct checks a new product and saves it.
func (s *Shop) AddProduct(ctx context.Context, p store.Product) (store.Product, error) {
	p.ID, p.SKU, p.Name = 0, strings.ToUpper(p.SKU), strings.TrimSpace(p.Name)
	switch {
	case p.SKU == "" || p.Name == "":
		return p, invalid("a product needs a SKU and a name")
	case p.Cents <= 0:
		return p, invalid("%s is not a price", Price(p.Cents))
	case p.Stock < 0:
		return p, invalid("the stock cannot be negative")
	}
	err := s.store.SaveProduct(ctx, &p)
	return p, err
}

// A Report sums up the stock.
type Report struct {
	Categories []store.CategoryStock `json:"categories"`
	Value      string                `json:"value"`
}

// Report returns the value of the stock, by category and in all.
func (s *Shop) Report(ctx context.Context) (Report, error) {
	rows, err := s.store.StockByCategory(ctx)
	if err != nil {
		return Report{}, err
	}
	sum := 0
	for _, row := range rows {
		sum += row.Cents
	}
	return Report{Categories: rows, Value: Price(sum)}, nil
}
