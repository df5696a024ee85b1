// A Node-API add-on whose export is a string. It declares what it uses, to need no headers.
extern int napi_create_string_utf8(void *env, const char *text, unsigned long length, void **result);

void *napi_register_module_v1(void *env, void *exports) {
	napi_create_string_utf8(env, "native", 6, &exports);
	return exports;
}
