package store

import (
	"context"

	"gorm.io/gorm"
)

// Customer returns a customer with their orders, or ErrNotFound.
func (s *Store) Customer(ctx context.Context, id uint) (c Customer, err error) {
	err = s.db.WithContext(ctx).Preload("Orders.Lines").First(&c, id).Error
	return c, translate("customer", err)
}

// CreateCustomer adds a customer. It returns ErrDuplicate if the email address is taken.
func (s *Store) CreateCustomer(ctx context.Context, c *Customer) error {
	return translate("customer "+c.Email, s.db.WithContext(ctx).Create(c).Error)
}

// Order returns an order with its lines, or ErrNotFound.
func (s *Store) Order(ctx context.Context, id uint) (o Order, err error) {
	err = s.db.WithContext(ctx).Preload("Lines").First(&o, id).Error
	return o, translate("order", err)
}

// CreateOrder adds the order and takes its products out of the stock, or does neither.
func (s *Store) CreateOrder(ctx context.Context, o *Order) error {
	var soldOut []string
	err := s.db.WithContext(ctx).Transaction(func(tx *gorm.DB) error {
		for _, line := range o.Lines {
			var p Product
			if err := tx.First(&p, line.ProductID).Error; err != nil {
				return err
			}
			left := p.Stock - line.Quantity
			if left < 0 {
				return ErrOutOfStock
			} else if left == 0 {
				soldOut = append(soldOut, p.Name)
			}
			if err := tx.Model(&p).Update("stock", left).Error; err != nil {
				return err
			}
		}
		return tx.Create(o).Error
	})
	if err != nil {
		return translate("placing the order", err)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.soldOut = append(s.soldOut, soldOut...)
	return nil
}

// SetStatus changes the status of an order.
func (s *Store) SetStatus(ctx context.Context, id uint, status Status) error {
	return translate("order", s.db.WithContext(ctx).Model(&Order{ID: id}).Update("status", status).Error)
}
