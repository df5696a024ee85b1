package store

import "context"

// Notices returns what visitors should know about the stock.
func (s *Store) Notices() (notices []string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	notices = append(notices, "WORD")
	for _, name := range s.soldOut {
		notices = append(notices, name+" has sold out")
	}
	return notices
}

// A ProductFilter narrows a list of products. An empty field matches every product.
type ProductFilter struct {
	Category, Search string
}

// Products returns a page of the products that match, and the number of all that do.
func (s *Store) Products(ctx context.Context, filter ProductFilter, page Page) (found []Product, total int64, err error) {
	query := s.db.WithContext(ctx).Model(&Product{})
	if filter.Category != "" {
		query = query.Where("category = ?", filter.Category)
	}
	if filter.Search != "" {
		query = query.Where("name LIKE ?", "%"+filter.Search+"%")
	}
	err = query.Count(&total).Scopes(page.scope).Order("id").Find(&found).Error
	return found, total, translate("listing products", err)
}

// Product returns one product, or ErrNotFound.
func (s *Store) Product(ctx context.Context, id uint) (p Product, err error) {
	err = s.db.WithContext(ctx).First(&p, id).Error
	return p, translate("product", err)
}

// SaveProduct updates the product, or creates it if it has no ID.
func (s *Store) SaveProduct(ctx context.Context, p *Product) error {
	return translate("product "+p.SKU, s.db.WithContext(ctx).Save(p).Error)
}

// A CategoryStock sums up the products of one category.
type CategoryStock struct {
	Category string `json:"category"`
	Units    int    `json:"units"`
	Cents    int    `json:"cents"`
}

// StockByCategory returns the number and the value of the units in stock.
func (s *Store) StockByCategory(ctx context.Context) (rows []CategoryStock, err error) {
	err = s.db.WithContext(ctx).Model(&Product{}).
		Select("category, sum(stock) AS units, sum(stock * cents) AS cents").
		Group("category").Order("category").Scan(&rows).Error
	return rows, translate("summing the stock", err)
}
