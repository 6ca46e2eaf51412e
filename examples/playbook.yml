# Configures a TACACS+ server, and reads its counters. A second run changes nothing.
#
#   TACACS_SECRET=... ansible-playbook -i 127.0.0.1, -u admin --private-key STATE_DIR/admin_key \
#     -e ansible_port=8830 -e tacacs_address=192.0.2.1 examples/playbook.yml
#
# First make the agent's host key known, under its address and port:
#
#   echo "[127.0.0.1]:8830 $(cat STATE_DIR/host_key.pub)" >> ~/.ssh/known_hosts
- name: Configure TACACS+
  hosts: all
  gather_facts: false
  connection: ansible.netcommon.netconf
  vars:
    ansible_network_os: ansible.netcommon.default
    tacacs_port: 49
  tasks:
    - name: Add the server
      ansible.netcommon.netconf_config:
        content: |
          <config xmlns="urn:ietf:params:xml:ns:netconf:base:1.0">
            <system xmlns="urn:ietf:params:xml:ns:yang:ietf-system">
              <tacacs-plus xmlns="urn:ietf:params:xml:ns:yang:ietf-system-tacacs-plus">
                <server>
                  <name>primary</name>
                  <server-type>authentication authorization</server-type>
                  <address>{{ tacacs_address | e }}</address>
                  <port>{{ tacacs_port | e }}</port>
                  <shared-secret>{{ lookup('env', 'TACACS_SECRET') | e }}</shared-secret>
                </server>
              </tacacs-plus>
            </system>
          </config>
      no_log: true

    - name: Read the counters
      ansible.netcommon.netconf_get:
        filter: |
          <system xmlns="urn:ietf:params:xml:ns:yang:ietf-system">
            <tacacs-plus xmlns="urn:ietf:params:xml:ns:yang:ietf-system-tacacs-plus">
              <server><statistics/></server>
            </tacacs-plus>
          </system>
        display: native
      register: counters

    - name: Show them
      ansible.builtin.debug:
        var: counters.output.data.system['tacacs-plus'].server
