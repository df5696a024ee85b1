// Package store keeps the shop's records in SQLite.
package store

import (
	"errors"
	"fmt"
	"sync"

	"gorm.io/driver/sqlite"
	"gorm.io/gorm"
	"gorm.io/gorm/logger"
)

// The errors that callers can tell apart.
var (
	ErrNotFound   = errors.New("not found")
	ErrDuplicate  = errors.New("already exists")
	ErrOutOfStock = errors.New("out of stock")
)

// A Store is an open database. It is safe for concurrent use.
type Store struct {
	db *gorm.DB

	mu      sync.Mutex
	soldOut []string
}

// Open opens the database, creates its tables and fills them with sample records.
func Open(name string) (*Store, error) {
	db, err := gorm.Open(sqlite.Open(name), &gorm.Config{Logger: logger.Discard, TranslateError: true})
	if err != nil {
		return nil, fmt.Errorf("opening %s: %w", name, err)
	}
	pool, err := db.DB()
	if err != nil {
		return nil, fmt.Errorf("opening %s: %w", name, err)
	}
	// Each connection to a database in memory would get a database of its own.
	pool.SetMaxOpenConns(1)
	models := append([]any{&Product{}, &Customer{}, &Order{}, &OrderLine{}}, resourceModels()...)
	if err := db.AutoMigrate(models...); err != nil {
		return nil, fmt.Errorf("creating the tables: %w", err)
	}
	if err := db.Transaction(seed); err != nil {
		return nil, fmt.Errorf("adding the samples: %w", err)
	}
	return &Store{db: db}, nil
}

func seed(tx *gorm.DB) error {
	products := []Product{
		{SKU: "K-1", Name: "Kettle", Category: "kitchen", Cents: 4000, Stock: 12},
		{SKU: "K-2", Name: "Teapot", Category: "kitchen", Cents: 2500, Stock: 3},
		{SKU: "G-1", Name: "Spade", Category: "garden", Cents: 1800, Stock: 40},
		{SKU: "G-2", Name: "Bench", Category: "garden", Cents: 15000},
	}
	if err := tx.Create(&products).Error; err != nil {
		return err
	}
	return tx.Create(&Customer{Name: "Ada", Email: "ada@example.com", Orders: []Order{{
		Status: Placed, Cents: 6500,
		Lines: []OrderLine{{ProductID: 1, Quantity: 1, Cents: 4000}, {ProductID: 2, Quantity: 1, Cents: 2500}},
	}}}).Error
}

// translate turns gorm's errors into those of this package, and says what they are about.
func translate(what string, err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, gorm.ErrRecordNotFound):
		err = ErrNotFound
	case errors.Is(err, gorm.ErrDuplicatedKey):
		err = ErrDuplicate
	}
	return fmt.Errorf("%s: %w", what, err)
}

// A Page selects a part of a list. The first page has the number 1.
type Page struct {
	Number, Size int
}

func (p Page) scope(db *gorm.DB) *gorm.DB {
	return db.Offset((p.Number - 1) * p.Size).Limit(p.Size)
}
