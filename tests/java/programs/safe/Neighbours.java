/** Variables that lie side by side or share a name are still different variables. */
public class Neighbours {
    static class Base {
        int count;
        byte first;
        byte second;
    }

    static class Derived extends Base {
        int count;
    }

    static final ThreadLocal<Box> OWN = ThreadLocal.withInitial(Box::filled);

    public static void main(String[] args) throws Exception {
        var fields = new Derived();
        Threads.inTurn(() -> fields.count++, () -> ((Base) fields).count++);
        Threads.inTurn(() -> fields.first++, () -> fields.second++);

        byte[] bytes = new byte[8];
        boolean[] flags = new boolean[2];
        long[][] rows = new long[2][2];
        Threads.inTurn(() -> {
            System.arraycopy(new byte[3], 0, bytes, 0, 3);
            flags[0] = true;
            rows[0][1]++;
        }, () -> {
            java.util.Arrays.fill(bytes, 3, 8, (byte) 1);
            flags[1] = true;
            rows[1][1] += bytes.length;
        });

        // An access that throws has not happened.
        Object[] texts = new String[1];
        Threads.inTurn(() -> texts[0] = "text", () -> {
            try {
                texts[0] = 1;
            } catch (ArrayStoreException expected) {
                return;
            }
            throw new AssertionError();
        });

        Threads.Action useOwn = () -> OWN.get().value++;
        Threads.inTurn(useOwn, useOwn);
    }
}
