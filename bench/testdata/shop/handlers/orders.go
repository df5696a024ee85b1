package handlers

import (
	"net/http"

	"github.com/gin-gonic/gin"

	"shop/services"
	"shop/store"
)

func (h *Handler) register(c *gin.Context) {
	var request struct {
		Name  string `json:"name" binding:"required"`
		Email string `json:"email" binding:"required,email"`
	}
	if !bind(c, &request) {
		return
	}
	customer, err := h.shop.Register(c.Request.Context(), request.Name, request.Email)
	respond(c, http.StatusCreated, customer, err)
}

func (h *Handler) showCustomer(c *gin.Context) {
	id, ok := pathID(c)
	if !ok {
		return
	}
	customer, err := h.shop.Customer(c.Request.Context(), id)
	respond(c, http.StatusOK, customer, err)
}

type orderRequest struct {
	CustomerID uint            `json:"customerId" binding:"required"`
	Items      []services.Item `json:"items" binding:"min=1,dive"`
	Coupon     string          `json:"coupon"`
}

func (h *Handler) placeOrder(c *gin.Context) {
	var request orderRequest
	if !bind(c, &request) {
		return
	}
	order, err := h.shop.Place(c.Request.Context(), request.CustomerID, request.Items, request.Coupon)
	respond(c, http.StatusCreated, order, err)
}

func (h *Handler) showOrder(c *gin.Context) {
	id, ok := pathID(c)
	if !ok {
		return
	}
	order, err := h.shop.Order(c.Request.Context(), id)
	respond(c, http.StatusOK, order, err)
}

func (h *Handler) advanceOrder(c *gin.Context) {
	var request struct {
		Status store.Status `json:"status" binding:"oneof=paid shipped cancelled"`
	}
	id, ok := pathID(c)
	if !ok || !bind(c, &request) {
		return
	}
	order, err := h.shop.Advance(c.Request.Context(), id, request.Status)
	respond(c, http.StatusOK, order, err)
}
