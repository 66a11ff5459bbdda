/* Stands in for Contiki-NG: the names that the exported header uses, with the defaults of a real build. */
#pragma once
#include <stdint.h>
#include "project-conf.h"

#ifndef NETSTACK_CONF_WITH_IPV6
#define NETSTACK_CONF_WITH_IPV6 1
#endif
