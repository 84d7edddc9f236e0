<?xml version="1.0" encoding="UTF-8"?>
<!-- For the process that publishes large lists over Fast DDS. docs/node.md explains it. -->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>large_lists</transport_id>
      <type>SHM</type>
      <segment_size>67108864</segment_size>
      <port_queue_capacity>4096</port_queue_capacity>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="large_lists" is_default_profile="true">
    <rtps>
      <userTransports><transport_id>large_lists</transport_id></userTransports>
    </rtps>
  </participant>
</profiles>
