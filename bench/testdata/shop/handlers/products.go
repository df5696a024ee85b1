package handlers

import (
	"net/http"

	"github.com/gin-gonic/gin"

	"shop/services"
)

func (h *Handler) health(c *gin.Context) {
	body := gin.H{"status": "ok"}
	c.JSON(http.StatusOK, body)
}

func (h *Handler) listProducts(c *gin.Context) {
	var query listQuery
	if !bind(c, &query) {
		return
	}
	offers, err := h.shop.Offers(c.Request.Context(), query.Category, query.Search, query.Page)
	respond(c, http.StatusOK, offers, err)
}

func (h *Handler) showProduct(c *gin.Context) {
	id, ok := pathID(c)
	if !ok {
		return
	}
	offer, err := h.shop.Offer(c.Request.Context(), id)
	respond(c, http.StatusOK, offer, err)
}

func (h *Handler) addProduct(c *gin.Context) {
	product := h.shop.Draft()
	if !bind(c, &product) {
		return
	}
	product, err := h.shop.AddProduct(c.Request.Context(), product)
	respond(c, http.StatusCreated, product, err)
}

func (h *Handler) report(c *gin.Context) {
	report, err := h.shop.Report(c.Request.Context())
	respond(c, http.StatusOK, report, err)
}

func (h *Handler) quote(c *gin.Context) {
	var item services.Item
	if !bind(c, &item) {
		return
	}
	quote, err := h.shop.Quote(c.Request.Context(), []services.Item{item}, c.Query("coupon"))
	respond(c, http.StatusOK, quote, err)
}
