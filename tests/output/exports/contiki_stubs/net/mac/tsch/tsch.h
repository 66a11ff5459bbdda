#ifndef TSCH_SCHEDULE_CONF_WITH_6TISCH_MINIMAL
#define TSCH_SCHEDULE_CONF_WITH_6TISCH_MINIMAL 1
#endif
#define TSCH_SCHEDULE_WITH_6TISCH_MINIMAL TSCH_SCHEDULE_CONF_WITH_6TISCH_MINIMAL

#ifndef TSCH_CONF_BURST_MAX_LEN
#define TSCH_CONF_BURST_MAX_LEN 32
#endif
#define TSCH_BURST_MAX_LEN TSCH_CONF_BURST_MAX_LEN

#ifndef TSCH_SCHEDULE_CONF_MAX_LINKS
#define TSCH_SCHEDULE_CONF_MAX_LINKS 32
#endif
#define TSCH_SCHEDULE_MAX_LINKS TSCH_SCHEDULE_CONF_MAX_LINKS

#ifndef TSCH_QUEUE_CONF_NUM_PER_NEIGHBOR
#define TSCH_QUEUE_CONF_NUM_PER_NEIGHBOR 8
#endif
#define TSCH_QUEUE_NUM_PER_NEIGHBOR TSCH_QUEUE_CONF_NUM_PER_NEIGHBOR

#ifndef TSCH_CONF_MAC_MAX_FRAME_RETRIES
#define TSCH_CONF_MAC_MAX_FRAME_RETRIES 7
#endif
#define TSCH_MAC_MAX_FRAME_RETRIES TSCH_CONF_MAC_MAX_FRAME_RETRIES

#ifndef TSCH_CONF_DEFAULT_HOPPING_SEQUENCE
#define TSCH_CONF_DEFAULT_HOPPING_SEQUENCE TSCH_HOPPING_SEQUENCE_4_4
#endif
#define TSCH_DEFAULT_HOPPING_SEQUENCE TSCH_CONF_DEFAULT_HOPPING_SEQUENCE
#define TSCH_HOPPING_SEQUENCE_4_4 (uint8_t[4]){0}
#define TSCH_HOPPING_SEQUENCE_16_16 (uint8_t[16]){0}

enum { LINK_OPTION_TX = 1, LINK_OPTION_RX = 2, LINK_OPTION_SHARED = 4, LINK_OPTION_TIME_KEEPING = 8 };
enum link_type { LINK_TYPE_NORMAL, LINK_TYPE_ADVERTISING };
struct tsch_slotframe { int links; };
struct tsch_link { int unused; };
extern const linkaddr_t tsch_broadcast_address;

int tsch_schedule_remove_all_slotframes(void);
struct tsch_slotframe *tsch_schedule_add_slotframe(uint16_t, uint16_t);
struct tsch_link *tsch_schedule_add_link(struct tsch_slotframe *, uint8_t, enum link_type, const linkaddr_t *,
                                         uint16_t, uint16_t, uint8_t);
