// Package handlers serves the shop's pages and its JSON API.
package handlers

import (
	"embed"
	"html/template"

	"github.com/gin-gonic/gin"

	"shop/services"
)

//go:embed templates
var templates embed.FS

// A Handler answers the requests to one shop.
type Handler struct {
	shop *services.Shop
}

// New returns the handler of a shop.
func New(shop *services.Shop) *Handler { return &Handler{shop: shop} }

// Mount adds the templates and every route to the router.
func (h *Handler) Mount(router *gin.Engine) {
	functions := template.FuncMap{"price": services.Price}
	router.SetHTMLTemplate(template.Must(template.New("").Funcs(functions).ParseFS(templates, "templates/*.html")))
	router.Use(secureHeaders)
	router.GET("/", h.home)
	router.GET("/products", h.catalogPage)
	router.GET("/orders/:id", h.orderPage)

	api := router.Group("/api")
	api.GET("/health", h.health)
	api.GET("/products", h.listProducts)
	api.GET("/products/:id", h.showProduct)
	api.POST("/products", h.addProduct)
	api.GET("/report", h.report)
	api.GET("/quote", h.quote)
	api.POST("/customers", h.register)
	api.GET("/customers/:id", h.showCustomer)
	api.POST("/orders", h.placeOrder)
	api.GET("/orders/:id", h.showOrder)
	api.PUT("/orders/:id/status", h.advanceOrder)
	h.mountResources(api)
}

func secureHeaders(c *gin.Context) {
	c.Header("X-Content-Type-Options", "nosniff")
	c.Header("Referrer-Policy", "same-origin")
	c.Next()
}
