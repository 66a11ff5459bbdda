#include <string.h>

#define LINKADDR_SIZE 8
typedef union { unsigned char u8[LINKADDR_SIZE]; } linkaddr_t;
extern linkaddr_t linkaddr_node_addr;
extern const linkaddr_t linkaddr_null;
#define linkaddr_cmp(a, b) (!memcmp(a, b, LINKADDR_SIZE))
