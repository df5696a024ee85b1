package services

import (
	"context"
	"fmt"
)

const (
	taxPercent       = 20
	freeShippingFrom = 10000
)

var coupons = map[string]int{
	"WELCOME": 10,
}

// Price formats an amount of cents.
func Price(cents int) string {
	return fmt.Sprintf("$%d.%02d", cents/100, cents%100)
}

// An Item is a product in a basket.
type Item struct {
	ProductID uint `json:"productId" form:"product" binding:"required"`
	Quantity  int  `json:"quantity" form:"quantity" binding:"min=1,max=99"`
}

// A Quote is the cost of a basket, in cents.
type Quote struct {
	Net      int `json:"net"`
	Discount int `json:"discount"`
	Tax      int `json:"tax"`
	Shipping int `json:"shipping"`
	Total    int `json:"total"`

	prices []int
}

// Quote works out what the items cost. It ignores a coupon that it does not know.
func (s *Shop) Quote(ctx context.Context, items []Item, coupon string) (q Quote, err error) {
	for _, item := range items {
		p, err := s.store.Product(ctx, item.ProductID)
		if err != nil {
			return Quote{}, err
		}
		q.prices = append(q.prices, p.Cents)
		q.Net += p.Cents * item.Quantity
	}
	q.Discount = q.Net * coupons[coupon] / 100
	q.Tax = (q.Net - q.Discount) * taxPercent / 100
	q.Shipping = shipping(q.Net)
	q.Total = q.Net - q.Discount + q.Tax + q.Shipping
	return q, nil
}

func shipping(net int) int {
	if net > freeShippingFrom {
		return 0
	}
	return 495
}
