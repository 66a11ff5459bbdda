/* A node whose address is its argument, in hex. It prints what the header installs. */
#include <stdio.h>

#include "schedule.h"

linkaddr_t linkaddr_node_addr;
const linkaddr_t linkaddr_null, tsch_broadcast_address = {{255, 255, 255, 255, 255, 255, 255, 255}};

static void print_hex(const void *bytes, size_t count) {
  for(size_t i = 0; i < count; i++) printf("%02x", ((const unsigned char *)bytes)[i]);
  puts("");
}

int tsch_schedule_remove_all_slotframes(void) { return puts("cleared") >= 0; }

struct tsch_slotframe *tsch_schedule_add_slotframe(uint16_t handle, uint16_t size) {
  static struct tsch_slotframe only;
  printf("slotframe %d %d\n", handle, size);
  return &only;
}

struct tsch_link *tsch_schedule_add_link(struct tsch_slotframe *frame, uint8_t options, enum link_type type,
                                         const linkaddr_t *peer, uint16_t slot, uint16_t offset, uint8_t replace) {
  static struct tsch_link any;
  (void)replace;
  if(++frame->links > TSCH_SCHEDULE_MAX_LINKS) return NULL;
  printf("link %d %d %d %d ", slot, offset, options, type);
  print_hex(peer, sizeof *peer);
  return &any;
}

int main(int count, char **arguments) {
  for(int i = 0; i < LINKADDR_SIZE; i++) sscanf(arguments[count - 1] + 2 * i, "%2hhx", &linkaddr_node_addr.u8[i]);
  if(!wmf_install()) return 1;
  for(const struct wmf_node *node = wmf_nodes; node->number; node++) {
    const uint16_t next = wmf_next_hop(wmf_self(), node->number);
    if(next) printf("route %d %d\n", node->number, next);
    if(node->number == wmf_self()) {
      printf("id ");
      print_hex(node->id, strlen(node->id));
    }
  }
  return 0;
}
