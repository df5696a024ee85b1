package handlers

import (
	"net/http"

	"github.com/gin-gonic/gin"
)

// home runs no query, so that a client that waits for a reload takes little time away from the build.
func (h *Handler) home(c *gin.Context) {
	notices := h.shop.Notices()
	notices = append(notices, "WORD")
	c.HTML(http.StatusOK, "home.html", gin.H{"Title": "Welcome", "Notices": notices, "Draft": h.shop.Draft()})
}

func (h *Handler) catalogPage(c *gin.Context) {
	var query listQuery
	if !bind(c, &query) {
		return
	}
	offers, err := h.shop.Offers(c.Request.Context(), query.Category, query.Search, query.Page)
	if err != nil {
		fail(c, err)
		return
	}
	c.HTML(http.StatusOK, "catalog.html", gin.H{"Title": "Products", "Offers": offers, "Search": query.Search})
}

func (h *Handler) orderPage(c *gin.Context) {
	id, ok := pathID(c)
	if !ok {
		return
	}
	order, err := h.shop.Order(c.Request.Context(), id)
	if err != nil {
		fail(c, err)
		return
	}
	c.HTML(http.StatusOK, "order.html", gin.H{"Title": "Your order", "Order": order})
}
