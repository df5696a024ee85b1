package handlers

import (
	"errors"
	"net/http"
	"strconv"

	"github.com/gin-gonic/gin"

	"shop/services"
	"shop/store"
)

// respond answers with the value, or with the error if there is one.
func respond(c *gin.Context, status int, value any, err error) {
	if err != nil {
		fail(c, err)
		return
	}
	c.JSON(status, value)
}

func fail(c *gin.Context, err error) {
	status := http.StatusInternalServerError
	switch {
	case errors.Is(err, store.ErrNotFound):
		status = http.StatusNotFound
	case errors.Is(err, store.ErrDuplicate), errors.Is(err, store.ErrOutOfStock):
		status = http.StatusConflict
	case errors.Is(err, services.ErrInvalid):
		status = http.StatusUnprocessableEntity
	}
	c.AbortWithStatusJSON(status, gin.H{"error": err.Error()})
}

// bind fills in the request from the body or the query. If that fails, it answers and returns false.
func bind(c *gin.Context, request any) bool {
	err := c.ShouldBind(request)
	if err != nil {
		c.AbortWithStatusJSON(http.StatusBadRequest, gin.H{"error": err.Error()})
	}
	return err == nil
}

// pathID returns the ID in the path. If that is not a number, it answers and returns false.
func pathID(c *gin.Context) (uint, bool) {
	id, err := strconv.ParseUint(c.Param("id"), 10, 32)
	if err != nil {
		c.AbortWithStatusJSON(http.StatusBadRequest, gin.H{"error": "the ID must be a number"})
	}
	return uint(id), err == nil
}

type listQuery struct {
	Category string `form:"category"`
	Search   string `form:"q" binding:"max=100"`
	Page     int    `form:"page" binding:"min=0"`
}
