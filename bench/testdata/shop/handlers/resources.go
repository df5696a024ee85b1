package handlers

import "github.com/gin-gonic/gin"

// mountResources adds the routes that the benchmark generates. It replaces this file.
func (h *Handler) mountResources(*gin.RouterGroup) {}
