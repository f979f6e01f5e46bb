import java.util.List;

/** Either thread could have run these initialisers, so they order nothing that came before them. */
public class BesideInitialisers {
    static final int[] SLOTS = new int[1];
    static int beforeField;
    static int beforeList;
    static int beforeHolder;
    static int beforeSwitch;
    static int beforeLock;

    static class Settings {
        static int limit = 10;
    }

    static class Levels {
        static final List<String> ALL = List.of("low", "middle", "high");
    }

    static class Holder {
        static final Box INSTANCE = Box.filled();
    }

    static class Guard {
        static final Object LOCK = new Object();
    }

    static class Plugin {
        static {
            SLOTS[0] = 1; // race F
        }
    }

    enum Colour { RED, GREEN }

    static int weight(Colour colour) {
        return switch (colour) {
            case RED -> 1;
            case GREEN -> 2;
        };
    }

    static void around(Threads.Action use, Threads.Action before, Threads.Action after) throws Exception {
        Threads.inTurn(() -> {
            before.run();
            use.run();
        }, () -> {
            use.run();
            after.run();
        });
    }

    public static void main(String[] args) throws Exception {
        around(() -> Threads.check(Settings.limit == 10),
            () -> beforeField = 1, // race A
            () -> beforeField = 2); // race A
        around(() -> Levels.ALL.get(2),
            () -> beforeList = 1, // race B
            () -> beforeList = 2); // race B
        around(() -> Threads.check(Holder.INSTANCE.value == 1),
            () -> beforeHolder = 1, // race C
            () -> beforeHolder = 2); // race C
        around(() -> weight(Colour.RED),
            () -> beforeSwitch = 1, // race D
            () -> beforeSwitch = 2); // race D
        around(() -> {
            synchronized (Guard.LOCK) {
                Thread.yield();
            }
        },
            () -> beforeLock = 1, // race E
            () -> beforeLock = 2); // race E

        // The array is older than this initialiser, although nothing has used it before.
        Threads.inTurn(Plugin::new, () -> SLOTS[0] = 2); // race F
    }
}
