package store

import "time"

// A Product is something that the shop sells.
type Product struct {
	ID        uint   `json:"id"`
	SKU       string `json:"sku" gorm:"uniqueIndex"`
	Name      string `json:"name"`
	Category  string `json:"category" gorm:"index"`
	Cents     int    `json:"cents"`
	Stock     int    `json:"stock"`
	NoteWORD  string
	CreatedAt time.Time `json:"-"`
	UpdatedAt time.Time `json:"-"`
}

// A Customer is someone who can place orders.
type Customer struct {
	ID        uint      `json:"id"`
	Name      string    `json:"name"`
	Email     string    `json:"email" gorm:"uniqueIndex"`
	Orders    []Order   `json:"orders,omitempty"`
	CreatedAt time.Time `json:"-"`
}

// A Status says how far an order has come.
type Status string

// The statuses of an order.
const (
	Placed    Status = "placed"
	Paid      Status = "paid"
	Shipped   Status = "shipped"
	Cancelled Status = "cancelled"
)

// An Order is one purchase.
type Order struct {
	ID         uint        `json:"id"`
	CustomerID uint        `json:"customerId" gorm:"index"`
	Status     Status      `json:"status"`
	Cents      int         `json:"cents"`
	Lines      []OrderLine `json:"lines"`
	CreatedAt  time.Time   `json:"-"`
}

// An OrderLine is one product in an order, at the price that it had then.
type OrderLine struct {
	ID        uint `json:"-"`
	OrderID   uint `json:"-" gorm:"index"`
	ProductID uint `json:"productId"`
	Quantity  int  `json:"quantity"`
	Cents     int  `json:"cents"`
}
